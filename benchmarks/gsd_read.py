"""How fast GSD files are read beside pyprofibus, how reading scales, and how fast an ident finds its file.

Run with PROFITOOL_TEST_DATA naming the folder that holds gsd/files.
"""

import contextlib
import io
import os
import shutil
import tempfile
import time
import tracemalloc
from pathlib import Path

from pyprofibus.gsd.interp import GsdInterp
from pyprofibus.gsd.parser import GsdError

from profitool.devices.catalog import find_gsd
from profitool.gsd.adding import add_to_library
from profitool.gsd.files import parse_gsd, read_gsd
from profitool.gsd.library import FOLDER_VARIABLE

ROUNDS = 5
COPIES = 4
MEGABYTE = 1024 * 1024
MODULE = """ExtUserPrmData={0} "Range {0}"
BitArea(0-3) 1 0-9 ; a comment
EndExtUserPrmData
Module="Module {0}" 0x42,0x84,0x08,0x05
{0}
Ext_Module_Prm_Data_Len=2
Ext_User_Prm_Data_Const(0)=0x10,0x00
Ext_User_Prm_Data_Ref(1)={0}
EndModule
"""


def cpu_seconds(work, *arguments):
    start = time.process_time()
    work(*arguments)
    return time.process_time() - start


def read_with_profitool(paths):
    for path in paths:
        read_gsd(path)


def read_with_pyprofibus(paths):
    with contextlib.redirect_stdout(io.StringIO()):  # it prints its warnings
        for path in paths:
            with contextlib.suppress(GsdError):
                GsdInterp.fromFile(str(path))


def compare_with_peer(paths):
    rounds = [
        (cpu_seconds(read_with_profitool, paths), cpu_seconds(read_with_pyprofibus, paths)) for _ in range(ROUNDS)
    ]
    ours, peers = map(min, zip(*rounds, strict=True))
    megabytes = sum(path.stat().st_size for path in paths) / MEGABYTE
    print(f"{len(paths)} files, {megabytes:.1f} MB, CPU time, best of {ROUNDS} alternating rounds")
    print(f"  profitool   {ours:.3f} s\n  pyprofibus  {peers:.3f} s\n  ratio       {peers / ours:.1f}")


def measure_scaling():
    print("A generated file of modules and parameters")
    for megabytes in (1, 4, 16):
        count = megabytes * MEGABYTE // len(MODULE.format(99999)) - 1
        text = "#Profibus_DP\nIdent_Number=1\n" + "".join(map(MODULE.format, range(count)))
        seconds = cpu_seconds(parse_gsd, text)
        tracemalloc.start()
        parse_gsd(text)
        peak = tracemalloc.get_traced_memory()[1] / MEGABYTE
        tracemalloc.stop()
        print(f"  {megabytes:2} MB  {seconds:5.2f} s  {peak:4.0f} MB at the peak")


def measure_lookup(paths):
    print("Looking up an ident that no file has")
    with tempfile.TemporaryDirectory() as folder:
        os.environ[FOLDER_VARIABLE] = folder
        add_to_library(paths)
        print(f"  {len(paths)} files from gsd add  {cpu_seconds(find_gsd, 0xFFFE) * 1000:.0f} ms")
        for copy in range(COPIES):
            for path in paths:
                shutil.copyfile(path, Path(folder, f"{copy}_{path.name}"))
        print(f"  {COPIES * len(paths)} more dropped in  {cpu_seconds(find_gsd, 0xFFFE) * 1000:.0f} ms")


if __name__ == "__main__":
    files = sorted(Path(os.environ["PROFITOOL_TEST_DATA"], "gsd", "files").iterdir())
    compare_with_peer(files)
    measure_lookup(files)
    measure_scaling()
