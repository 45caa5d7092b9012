"""python -m benchmarks [streaming] [memory] [scattered] [cluster]"""

import sys
from importlib import import_module

from samplet_cli.files.hdf5 import versions
from samplet_cli.system import machine

if __name__ == "__main__":
    print(f"{machine.cpus()} CPUs,", ", ".join(f"{name} {version}" for name, version in versions().items()))
    for name in sys.argv[1:] or ["streaming", "memory", "scattered", "cluster"]:
        print()
        import_module(f"benchmarks.{name}").main()
