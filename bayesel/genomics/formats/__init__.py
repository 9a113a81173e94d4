"""Reading genotypes, phenotypes and covariates from the files that hold them."""
