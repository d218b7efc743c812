"""The command line and the manuals of the energy audit and of calibration, as tests use them."""

import io
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd

from harness.paths import ROOT, our_library
from support import built_jar, output_of

PROGRAM = our_library().parent / "watermain"


def table(*arguments: object) -> pd.DataFrame:
    text = output_of(PROGRAM, *arguments, "--format", "csv")
    return pd.read_csv(io.StringIO(text))


def refusal(*arguments: object) -> str:
    done = subprocess.run(
        [PROGRAM, *map(str, arguments)], capture_output=True, text=True, check=False
    )
    assert (done.returncode, done.stdout) == (1, ""), done.stderr
    return done.stderr


def blocks(page: str, language: str) -> str:
    """A manual's code in one language, with the examples that it reads at hand."""
    shutil.copytree(ROOT / "inp-examples", "inp-examples", dirs_exist_ok=True)
    found = re.findall(
        rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL
    )
    assert found
    return "".join(found)


def run_manual(page: str, language: str) -> str:
    """What a manual's code prints."""
    code, library = blocks(page, language), our_library()
    if language == "sh":
        return output_of("bash", "-ec", code, PATH=f"{library.parent}:/usr/bin:/bin")
    if language == "python":
        return output_of(sys.executable, "-c", code)
    if language == "java":
        imports = "import java.nio.file.Path; import java.util.*; import watermain.*;"
        main = f"public static void main(String[] none) {{ {code} }}"
        Path("Manual.java").write_text(f"{imports} class Manual {{ {main} }}")
        return output_of(
            "java", "-XX:TieredStopAtLevel=1", "-cp", built_jar(), "Manual.java"
        )
    headers = "".join(
        f"#include <{name}.h>\n" for name in ("math", "stdio", "watermain")
    )
    Path("manual.c").write_text(f"{headers}int main(void) {{\n{code}}}")
    linking = [library, f"-Wl,-rpath,{library.parent}", "-o", "manual"]
    output_of("cc", "-Wall", "-Werror", "-I", ROOT / "include", "manual.c", *linking)
    return output_of("./manual")
