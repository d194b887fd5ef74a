"""The jump-diffusion bank of Pennacchi (2010), by simulation. Equation numbers are that paper's."""
