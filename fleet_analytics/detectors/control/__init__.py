"""Pitch actuator, sensor and torque faults, from the controller's own signals."""
