"""python tools/check_wheel.py WHEEL FOLDER

Fails if the wheel needs more than glibc and libstdc++. Otherwise it goes into the folder, under the manylinux tag that
auditwheel finds for it.
"""

import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path
from shutil import copy

wheel, folder = map(Path, sys.argv[1:])
with tempfile.TemporaryDirectory() as scratch:
    subprocess.run([sys.executable, "-m", "auditwheel", "repair", "--wheel-dir", scratch, wheel], check=True)
    (tagged,) = Path(scratch).glob("*.whl")
    # auditwheel would copy in whatever else the wheel needs.
    with zipfile.ZipFile(tagged) as files:
        if copied := [name for name in files.namelist() if ".libs/" in name and ".so" in name]:
            sys.exit(f"The wheel needs {', '.join(copied)}. Install the libraries in cmake/StaticLibraries.cmake")
    folder.mkdir(exist_ok=True)
    print(copy(tagged, folder))
