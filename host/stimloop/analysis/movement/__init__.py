"""How well one person's joint copied another's, as Prestia et al. (2022) evaluate it."""
