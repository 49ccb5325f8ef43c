"""A report and a workbook of the three-bus real-time market, saved in the current folder."""

import pp_robust

net = pp_robust.cases.three_bus()
pp_robust.clear(net)
print(pp_robust.write_report(net, "three_bus.html", ac=pp_robust.check_ac(net)))
print(*pp_robust.export(net, "three_bus.xlsx"))
