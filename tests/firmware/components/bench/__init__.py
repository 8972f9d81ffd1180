"""Lets one build serve every test: it takes its settings from the environment and commands from stdin."""

import esphome.codegen as cg
from esphome.components import att7053, loadprint, loadprint_wav
import esphome.config_validation as cv
from esphome.const import CONF_ID

# Both front ends are built in, and the bench switches one of them off before it starts.
loadprint.FRONT_ENDS = ()

Bench = cg.esphome_ns.namespace("bench").class_("Bench", cg.Component, att7053.Port)

CONFIG_SCHEMA = loadprint.CHILD_SCHEMA.extend(
    {
        cv.GenerateID(CONF_ID): cv.declare_id(Bench),
        cv.GenerateID("player_id"): cv.use_id(loadprint_wav.WavPlayer),
        cv.GenerateID("chip_id"): cv.use_id(att7053.ATT7053),
    }
)


async def to_code(config):
    bench = await loadprint.new_child(config)
    player, chip = await cg.get_variable(config["player_id"]), await cg.get_variable(config["chip_id"])
    cg.add(bench.set_front_ends(player, chip))
    cg.add_build_flag("-Wl,--wrap=bind")
