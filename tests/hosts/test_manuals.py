"""The code in the manuals runs as it is printed."""

import re
import shutil
import sys
from pathlib import Path

from harness.paths import ROOT
from support import built_jar, output_of


def code_of(page: str, language: str) -> str:
    shutil.copytree(ROOT / "inp-examples", "inp-examples")
    text = (ROOT / "docs" / page).read_text()
    blocks = re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)
    assert blocks
    return "".join(blocks)


def test_the_python_manual() -> None:
    Path("manual.py").write_text(code_of("python.md", "python"))
    output_of(sys.executable, "manual.py")
    assert Path("pressure.png").read_bytes().startswith(b"\x89PNG")


def test_the_manual_of_held_links() -> None:
    Path("manual.py").write_text(code_of("holds.md", "python"))
    assert output_of(sys.executable, "manual.py").split() == ["62.0", "HOLDING"]


def test_the_java_manual() -> None:
    imports = "import java.nio.file.Path; import java.util.*; import watermain.*;"
    main = f"public static void main(String[] none) {{ {code_of('java.md', 'java')} }}"
    Path("Manual.java").write_text(f"{imports} class Manual {{ {main} }}")
    assert output_of("java", "-Xcheck:jni", "-cp", built_jar(), "Manual.java") == ""
