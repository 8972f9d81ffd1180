"""Ordinary meter readings, worked out from the stream of any front end."""

from esphome import const
import esphome.codegen as cg
from esphome.components import sensor
import esphome.config_validation as cv
from esphome.types import ConfigType

from . import CHILD_SCHEMA, loadprint_ns, new_child

DEPENDENCIES = ["loadprint"]

Sensors = loadprint_ns.class_("Sensors", cg.PollingComponent)


def _measurement(unit: str, device_class: str, decimals: int, **extra: str) -> cv.Schema:
    return sensor.sensor_schema(
        unit_of_measurement=unit,
        device_class=device_class,
        accuracy_decimals=decimals,
        state_class=const.STATE_CLASS_MEASUREMENT,
        **extra,
    )


SENSORS = {
    "voltage": _measurement(const.UNIT_VOLT, const.DEVICE_CLASS_VOLTAGE, 1),
    "current": _measurement(const.UNIT_AMPERE, const.DEVICE_CLASS_CURRENT, 2),
    "power": _measurement(const.UNIT_WATT, const.DEVICE_CLASS_POWER, 0),
    "reactive_power": _measurement(const.UNIT_VOLT_AMPS_REACTIVE, const.DEVICE_CLASS_REACTIVE_POWER, 0),
    "frequency": _measurement(const.UNIT_HERTZ, const.DEVICE_CLASS_FREQUENCY, 2),
    "sample_rate": _measurement(
        const.UNIT_HERTZ, const.DEVICE_CLASS_FREQUENCY, 0, entity_category=const.ENTITY_CATEGORY_DIAGNOSTIC
    ),
    "missed_samples": sensor.sensor_schema(
        accuracy_decimals=0,
        state_class=const.STATE_CLASS_TOTAL_INCREASING,
        entity_category=const.ENTITY_CATEGORY_DIAGNOSTIC,
    ),
}

CONFIG_SCHEMA = CHILD_SCHEMA.extend(
    {cv.GenerateID(): cv.declare_id(Sensors)},
    {cv.Optional(key): schema for key, schema in SENSORS.items()},
    cv.polling_component_schema("10s"),
)


async def to_code(config: ConfigType) -> None:
    """Generate the sensors."""
    sensors = await new_child(config)
    for key in SENSORS:
        if key in config:
            cg.add(getattr(sensors, f"set_{key}_sensor")(await sensor.new_sensor(config[key])))
