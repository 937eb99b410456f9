"""What converters write: LabVIEW's TDMS, Axon's ABF, and WAV."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ..._optional import require
from ..._text import printable
from ..axes import of_matrix
from ..table import Request, Table, check_size, unique_names
from ..timing import Step
from ..variables import Variables, from_variables
from .lazy import Lazy


def read_tdms(path: Path, request: Request) -> list[Table]:
    nptdms = require("nptdms", "formats", "Reading TDMS files")
    with _hushed("nptdms"), nptdms.TdmsFile.open(str(path)) as source:
        statuses = (source.file_status.channel_statuses or {}).values()
        cut = any(status.read_length < status.expected_length for status in statuses)
        if source.file_status.incomplete_final_segment or cut:
            raise EOFError("its last segment is incomplete")
        variables = Variables(attributes={"": dict(source.properties)})
        for group in source.groups():
            variables.attributes[group.name] = dict(group.properties)
            for channel in filter(len, group.channels()):
                name = f"{group.name}/{channel.name.replace('/', ' ')}"
                variables.add(name, Lazy((len(channel),), channel.dtype, channel.read_data))
                variables.attributes[name] = dict(channel.properties) | _waveform(
                    channel.properties
                )
        return from_variables(variables, request)


def _waveform(properties: dict[str, Any]) -> dict[str, Any]:
    """LabVIEW writes an increment of 1, without a unit, when it knows none."""
    step, unit = properties.get("wf_increment", 1.0), properties.get("wf_xunit_string", "")
    return (
        {"dt": step, "time_unit": unit}
        if "wf_increment" in properties and (step != 1 or unit)
        else {}
    )


@contextmanager
def _hushed(package: str) -> Iterator[None]:
    """npTDMS logs a truncated file and goes on; we refuse it."""

    def nothing(record: logging.LogRecord) -> bool:
        return False

    names = [name for name in logging.root.manager.loggerDict if name.partition(".")[0] == package]
    for name in names:
        logging.getLogger(name).addFilter(nothing)
    try:
        yield
    finally:
        for name in names:
            logging.getLogger(name).removeFilter(nothing)


def read_abf(path: Path, request: Request) -> list[Table]:
    """Each sweep is a recording, and each channel a column."""
    check_size(8 * path.stat().st_size)
    with np.printoptions():  # pyABF changes them as it is imported
        source = require("pyabf", "formats", "Reading ABF files").ABF(str(path))
    labels = zip(source.adcNames, source.adcUnits, strict=True)
    names = unique_names(
        f"{printable(name).strip('?') or i} ({printable(unit)})"
        for i, (name, unit) in enumerate(labels)
    )
    tables, notes = [], [f"Read {source.sweepCount} sweep(s) of {len(names)} channel(s)."]
    for sweep in source.sweepList:
        columns = {}
        for channel, name in enumerate(names):
            source.setSweep(sweep, channel)
            columns[name] = source.sweepY
        tables.append(Table(columns, notes=notes, step=Step(source.dataSecPerPoint)))
    return tables


def read_wav(path: Path, request: Request) -> list[Table]:
    from scipy.io import wavfile

    check_size(8 * path.stat().st_size)
    with warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("always", wavfile.WavFileWarning)
        rate, samples = wavfile.read(path)
    if any("EOF" in str(warning.message) for warning in raised):
        raise EOFError("it ends early")
    table = of_matrix(samples.reshape(len(samples), -1))
    table.step = Step(1 / rate)
    return [table]
