"""The flags that say which demand file to read and how, for any command that takes one."""

import argparse

import numpy as np
from numpy.typing import NDArray

from pyqueue._cli import flag_values
from pyqueue._io.demand import Demand, read_described
from pyqueue._io.example import EXAMPLE_PATH

# The flag for each keyword of read_demand.
FLAGS = {
    "time": "--time-column",
    "count": "--count-column",
    "servers": "--servers-column",
    "handle_time": "--handle-time-column",
    "handle_time_unit": "--handle-time-unit",
    "interval": "--interval",
}


def add_arguments(parser: argparse.ArgumentParser, *, with_servers: bool) -> None:
    group = parser.add_argument_group("the file")
    group.add_argument("file", nargs="?", metavar="FILE", help="a CSV file, a row per interval")
    group.add_argument("--example", action="store_true", help="use a made-up day instead of FILE")
    for setting, holds in (
        ("time", "interval starts"),
        ("count", "arrivals"),
        ("servers", "servers on duty"),
        ("handle_time", "mean handle times"),
    ):
        if with_servers or setting != "servers":
            group.add_argument(FLAGS[setting], metavar="NAME", help=f"the column of {holds}")
    group.add_argument(
        FLAGS["handle_time_unit"],
        choices=("ms", "s", "min", "h"),
        help="the unit of that column's numbers",
    )
    group.add_argument(
        FLAGS["interval"],
        type=flag_values.positive_duration,
        metavar="TIME",
        help="the length of an interval (default: the step between rows)",
    )


def source(arguments: argparse.Namespace) -> str:
    """The path of the file to read."""
    path: str | None = arguments.file
    if arguments.example and path is not None:
        raise ValueError(f"both {path} and --example were given; choose one")
    if not arguments.example and not path:
        raise ValueError("no file was given; name a CSV file of demand, or try --example")
    return path or EXAMPLE_PATH


def read(arguments: argparse.Namespace, *, with_servers: bool) -> tuple[Demand, str]:
    """The demand, and the line that tells the user what was read.

    A column that `--servers` or `--handle-time` replaces is not read, so its faults do not matter.
    """
    for setting in ("servers", "handle_time") if with_servers else ("handle_time",):
        if None not in (getattr(arguments, setting), getattr(arguments, f"{setting}_column")):
            flag = FLAGS[setting]
            raise ValueError(
                f"both {flag.removesuffix('-column')} and {flag} were given; choose one"
            )
    demand, description = read_described(
        source(arguments),
        time=arguments.time_column,
        count=arguments.count_column,
        servers=arguments.servers_column if with_servers and arguments.servers is None else False,
        handle_time=arguments.handle_time_column if arguments.handle_time is None else False,
        handle_time_unit=arguments.handle_time_unit,
        interval=arguments.interval,
    )
    line = (
        f"Read {'the made-up example day' if arguments.example else arguments.file}: {description}"
    )
    if with_servers and arguments.servers is not None:
        line += ", servers from --servers"
    if arguments.handle_time is not None:
        line += ", handle time from --handle-time"
    return demand, line


def handle_times(arguments: argparse.Namespace, demand: Demand) -> NDArray[np.float64]:
    if arguments.handle_time is not None:
        return np.full(demand.counts.size, arguments.handle_time, dtype=np.float64)
    if demand.handle_time is None:
        raise ValueError(
            f"{arguments.file} has no handle time column; give one for all rows, such as "
            f"--handle-time 4min, or name the column with {FLAGS['handle_time']}"
        )
    return demand.handle_time


def servers(arguments: argparse.Namespace, demand: Demand) -> NDArray[np.int64]:
    if arguments.servers is not None:
        return np.full(demand.counts.size, arguments.servers, dtype=np.int64)
    if demand.servers is None:
        raise ValueError(
            f"{arguments.file} has no servers column; give a number for all rows, such as "
            f"--servers 20, or name the column with {FLAGS['servers']}"
        )
    return demand.servers
