"""How well a method times the pedalling cycle, judged as in Le Guillou et al. 2021."""
