"""Labelled fleets on which the shipped models are trained, one module a detector."""
