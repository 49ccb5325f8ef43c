"""A JSON file of any format that is read, told by its content."""

from pathlib import Path

from pandapower import pandapowerNet

from pp_robust_converters.errors import InputError
from pp_robust_converters.readers.instances.egret.convert import from_egret
from pp_robust_converters.readers.instances.ucjl.convert import from_ucjl
from pp_robust_converters.readers.net_json import read_net
from pp_robust_converters.readers.pglib_uc.convert import from_pglib_uc
from pp_robust_converters.readers.records import read_json

# By a key of the outermost object.
_READERS = {"elements": from_egret, "Parameters": from_ucjl, "thermal_generators": from_pglib_uc}


def read_case_json(path: Path) -> pandapowerNet:
    """What is no other tool's instance is taken for a pandapower net, which cannot be gzipped."""
    try:
        content = read_json(path)
    except InputError:
        if path.suffix.lower() == ".gz":
            raise
        return read_net(path)
    for key, read in _READERS.items():
        if isinstance(content, dict) and key in content:
            return read(path)
    return read_net(path)
