"""`simulate`: a study of cells, the two engines that run it, and the measures of its intervals."""
