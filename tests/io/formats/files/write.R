# Writes the R and Stata files of this folder from items.csv: Rscript write.R, in a UTF-8 locale.
items <- read.csv("items.csv", row.names = 1, check.names = FALSE, encoding = "UTF-8")
m <- as.matrix(items)
saveRDS(items, "gzip.rds")
saveRDS(items, "plain_v2.rds", compress = FALSE, version = 2)
saveRDS(items, "ascii.rds", ascii = TRUE, compress = FALSE)
saveRDS(m, "matrix_xz.rds", compress = "xz")
writeBin(serialize(items, NULL, xdr = FALSE), "native.rds")
save(items, file = "bzip2.RData", compress = "bzip2")
saveRDS(Matrix::Matrix(t(m[-4, ]), sparse = TRUE), "sparse.rds")
foreign::write.dta(setNames(items, c("q1", "q2", "q3", "size")), "foreign.dta", version = 7)

words <- c("none", "mild", "some", "much", "severe")
saveRDS(tibble::tibble(
  name = factor(rownames(items)),
  when = as.Date("2024-01-31") + c(9, 2, 5, 1, 7, 3, 8, 0, 4, 6),
  q1 = factor(words[items$q1], words, ordered = TRUE),
  q2 = factor(items$q2, levels = 5:1),
  q3 = structure(replace(as.double(items$q3), 4, 9), labels = c(low = 1, refused = 9),
                 na_values = 9, class = c("haven_labelled_spss", "haven_labelled", "double")),
  scaled = scale(items[[4]], center = FALSE, scale = 2),
  tall = replace(items[[4]] > 1.7, 2, NA),
  down = 10:1,
  wide = m[, 1:2],
  arm = factor(rep(c("drug", "placebo"), 5))
), "tibble.rds")

genes <- t(m[-4, ])
rownames(genes) <- as.character(c(7157L, 672L, 100000L, 60L))
study <- list(genes = genes, title = "a study")
people <- data.frame(age = seq(61, 25, by = -4), row.names = rev(rownames(items)))
double <- compiler::cmpfun(function(x) 2 * x)
others <- list(as.raw(1:5), .BaseNamespaceEnv, as.environment("package:stats"), shared <- new.env(), shared)
others$nested <- compiler::compile(call("list", double, quote(x)))
delayedAssign("later", 1 + 1, assign.env = shared)
save(others, items, file = "workspace.RData", ascii = TRUE, compress = TRUE)
save(others, items, study, people, double, file = "several.RData", compress = "xz")

setClass("Seurat", representation(counts = "matrix"))
saveRDS(new("Seurat", counts = m), "s4.rds")
saveRDS(letters, "letters.rds")
saveRDS(structure(list(a = 1:2e9), class = "data.frame", row.names = c(NA, -2e9L)), "endless.rds")
