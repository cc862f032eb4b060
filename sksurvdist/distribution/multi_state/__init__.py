"""Multi-state models, from a distribution for each transition."""

from sksurvdist.distribution.multi_state.occupancy import state_probabilities, time_in_states

__all__ = ["state_probabilities", "time_in_states"]
