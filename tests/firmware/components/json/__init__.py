"""Stands in for ESPHome's `json`, which downloads a library that the firmware never calls."""

import esphome.config_validation as cv

CONFIG_SCHEMA = cv.Schema({})


def enable_arena():
    raise NotImplementedError("only the web server, which every sensor imports, wants this")
