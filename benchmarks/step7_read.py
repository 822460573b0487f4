"""How the time and the memory to check a STEP 7 export grow with its size."""

import tempfile
import time
import tracemalloc
from pathlib import Path

from profitool.plan.bus_file import read_bus_file
from profitool.plan.planner import plan_for_download

MEGABYTE = 1024 * 1024
SLAVES, MODULES = 100, 20
FILLER = '  POS_X "0"\r\n  OBJECT_REMOVEABLE "1"\r\n  COMMENT "Füllstand"\r\n' * 4
SLAVE = 'DPSUBSYSTEM {0}, DPADDRESS {1}, "A.GSD", "Rack"\r\nBEGIN\r\n  PNO_IDENT_NO "17"\r\n' + FILLER + "END\r\n"
MODULE = (
    'DPSUBSYSTEM {0}, DPADDRESS {1}, SLOT {2}, "8 DI", "8DE"\r\nBEGIN\r\n  SLAVE_CFG_DATA "01 00 10"\r\n'
    + FILLER
    + "LOCAL_IN_ADDRESSES\r\n  ADDRESS  {3}, 0, 1, 0, 2, 0\r\n"
    + "".join(f'SYMBOL  I , {bit}, "B{{3}}_{bit}", "Motor läuft"\r\n' for bit in range(8))
    + "END\r\n"
)


def master_system(number):
    blocks = []
    for address in range(3, 3 + SLAVES):
        blocks.append(SLAVE.format(number, address))
        blocks += (MODULE.format(number, address, slot + 1, address * MODULES + slot) for slot in range(MODULES))
    return "".join(blocks).encode("latin-1")


def check(path):
    assert len(plan_for_download(read_bus_file(path, 1)).stations) == SLAVES


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        export = Path(folder, "station.cfg")
        for systems in (4, 40):
            export.write_bytes(b"".join(map(master_system, range(1, systems + 1))))
            start = time.process_time()
            check(export)
            seconds = time.process_time() - start
            tracemalloc.start()
            check(export)
            peak = tracemalloc.get_traced_memory()[1] / MEGABYTE
            tracemalloc.stop()
            print(f"{export.stat().st_size / MEGABYTE:5.1f} MB  {seconds:5.2f} s  {peak:4.0f} MB at the peak")
