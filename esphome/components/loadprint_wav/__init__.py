"""A front end for ESPHome's `host` platform that plays a WAV file of volts and amps in a loop."""

import esphome.codegen as cg
from esphome.components import loadprint
import esphome.config_validation as cv
from esphome.const import CONF_FILE, CONF_ID, CONF_SPEED, PLATFORM_HOST
from esphome.types import ConfigType

AUTO_LOAD = ["loadprint"]

WavPlayer = cg.esphome_ns.namespace("loadprint_wav").class_("WavPlayer", cg.Component)

CONFIG_SCHEMA = cv.All(
    loadprint.CHILD_SCHEMA.extend(
        {
            cv.GenerateID(CONF_ID): cv.declare_id(WavPlayer),
            cv.Required(CONF_FILE): cv.file_,
            cv.Optional(CONF_SPEED, default=1): cv.float_range(0, 1000),
        }
    ),
    cv.only_on(PLATFORM_HOST),
)


async def to_code(config: ConfigType) -> None:
    """Generate the player."""
    player = await loadprint.new_child(config)
    cg.add(player.set_file(str(config[CONF_FILE].resolve())))
    cg.add(player.set_speed(config[CONF_SPEED]))
