"""The board files, as far as they can be checked without the ESP32's compiler."""

from base64 import b64encode
import shutil
import subprocess

import pytest

from .host import COMPONENTS, HERE, ROOT, build, esphome_tool, run

BOARDS = sorted(path.name for path in (ROOT / "esphome").glob("*.yaml") if "secrets" not in path.name)
IDF_HEADERS = (
    "driver/gptimer.h",
    "driver/spi_master.h",
    "esp_adc/adc_continuous.h",
    "esp_rom_sys.h",
    "esp_timer.h",
    "freertos/FreeRTOS.h",
    "freertos/task.h",
)
OVERRIDES = """\
att7053:
  overrides:
    chip_id: 0x7053F0
    freq_cfg: 0x8B
    module_en: 0x7F
    ana_en: 0x3F
    update_flag: 0x40
    clear_flag_by_write: true
    sample_bits: 22
    sign_bit: 21
  read_pause: 0us
"""


@pytest.fixture
def folder(tmp_path):
    """A copy of esphome/ with the example's secrets filled in."""
    shutil.copytree(ROOT / "esphome", tmp_path, dirs_exist_ok=True, ignore=shutil.ignore_patterns(".esphome"))
    secrets = (tmp_path / "secrets.example.yaml").read_text()
    (tmp_path / "secrets.yaml").write_text(secrets.replace("your key", b64encode(bytes(range(32))).decode()))
    return tmp_path


def edit(board, old, new):
    assert old in board.read_text()
    board.write_text(board.read_text().replace(old, new))
    return board


def generate(board):
    run(esphome_tool(), "compile", "--only-generate", board)
    return board.parent / ".esphome" / "build" / "loadprint-meter" / "src"


@pytest.mark.parametrize("board", BOARDS)
def test_board_is_valid_and_generates_encrypted_firmware(folder, board):
    assert "Configuration is valid" in run(esphome_tool(), "config", folder / board)
    defines = (generate(folder / board) / "esphome" / "core" / "defines.h").read_text().split()
    assert {"USE_API_NOISE", "USE_OTA", "USE_API_USER_DEFINED_ACTION_RESPONSES_JSON"} <= set(defines)
    assert "USE_API_PLAINTEXT" not in defines


def test_the_overrides_reach_the_driver(folder):
    board = edit(edit(folder / "att7053.yaml", "att7053:\n", OVERRIDES), "  irq_pin:", "  # irq_pin:")
    code = (generate(board) / "main.cpp").read_text()
    assert "set_irq_pin" not in code
    settings = code[code.index("att7053::Settings{") :].partition("}")[0]
    assert settings.count(" = ") == 15
    program = f"""
        #include "esphome/components/att7053/chip.h"
        constexpr auto settings = esphome::{settings}}};
        static_assert(settings.update_flag == 0x40 && settings.sign_bit == 21 && settings.current_gain == 4);
    """
    run("g++", "-std=gnu++20", "-fsyntax-only", f"-I{ROOT}", "-xc++", "-", input=program)


@pytest.mark.parametrize(
    ("board", "old", "new", "message"),
    [
        (
            "att7053.yaml",
            "att7053:\n",
            "att7053:\n  data_rate: 500kHz\n",
            "too slow for 3906 samples a second",
        ),
        ("att7053.yaml", "crystal: 6MHz", "crystal: 8MHz", "must be 5.5296MHz or 6MHz"),
        ("adc.yaml", "GPIO5", "GPIO12", "must be a pin of ADC1"),
        ("adc.yaml", "GPIO5", "GPIO4", "used in multiple places"),
    ],
)
def test_a_mistake_is_explained(folder, board, old, new, message):
    result = subprocess.run(
        [esphome_tool(), "config", edit(folder / board, old, new)], capture_output=True, text=True
    )
    assert result.returncode != 0
    assert message in result.stdout


def test_the_esp32_code_compiles_against_declarations_of_esp_idf(tmp_path):
    for header in IDF_HEADERS:
        (tmp_path / header).parent.mkdir(exist_ok=True)
        (tmp_path / header).write_text(f'#include "{HERE / "esp_idf.h"}"')
    program = f"""
        #include "esphome/components/loadprint/loadprint.h"
        #include "esphome/core/hal.h"
        #include "esphome/core/log.h"
        #define USE_ESP32
        #include "{COMPONENTS}/att7053/esp32_port.cpp"
        #include "{COMPONENTS}/loadprint_adc/adc_sampler.cpp"
    """
    options = ("-std=gnu++20", "-fsyntax-only", "-DUSE_HOST", "-I.", f"-I{tmp_path}")
    run("g++", *options, "-xc++", "-", input=program, cwd=build().parents[2] / "src")
