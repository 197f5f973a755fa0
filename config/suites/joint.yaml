# The joint model against GGLasso, nilearn and skein-glm, and on all the leukaemia genes.
# A longer time limit only raises the rivals' lower bounds.
equivalence: false
measurements:
  - {name: joint_genes, penalty: group, time_limit: 75}
  - {name: joint_genes, penalty: fused, time_limit: 75}
  - {name: joint_windows, time_limit: 50}
  - joint_genome
