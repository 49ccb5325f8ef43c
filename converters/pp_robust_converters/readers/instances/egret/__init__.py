"""The JSON instances of Egret and Prescient."""
