"""Simulated recordings with their ground truth, derived from rigid-body motion."""

from assessment_sim._simulation import Simulation, Truth, simulate

__all__ = ["Simulation", "Truth", "simulate"]
