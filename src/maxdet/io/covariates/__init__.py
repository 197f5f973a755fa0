"""The covariates that --covariates names: in the table itself, or in a sheet of its samples."""
