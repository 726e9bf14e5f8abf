# Fits the cases of tests/msm_cases.py with msm, and prints each one's name, seconds and deviance.
suppressMessages(library(msm))
read <- function(name) read.csv(file.path(commandArgs(TRUE)[1], name))
cav <- read("cav.csv")
psor <- read("psor.csv")
decks <- read("massachusetts_subset.csv")

heart <- rbind(c(0, .25, 0, .25), c(.166, 0, .166, .166), c(0, .25, 0, .25), 0)
progression <- rbind(c(0, .148, 0, .0171), c(0, 0, .202, .081), c(0, 0, 0, .126), 0)
errors <- rbind(c(0, .1, 0, 0), c(.1, 0, .1, 0), c(0, .1, 0, 0), 0)
in_sequence <- function(states) 0.1 * (col(diag(states)) == row(diag(states)) + 1)
by_sex <- list("1-2" = ~sex, "1-4" = ~sex, "2-1" = ~sex, "2-3" = ~sex)
tied <- list(hieffusn = c(1, 1, 1), ollwsdrt = c(1, 1, 2))

cases <- alist(
  cav_plain = msm(state ~ years, PTNUM, cav, heart),
  cav_sex = msm(state ~ years, PTNUM, cav, heart, covariates = by_sex),
  cav_death = msm(state ~ years, PTNUM, cav, heart, deathexact = 4),
  cav_misclass = msm(state ~ years, PTNUM, cav, progression, ematrix = errors, deathexact = 4,
                     obstrue = firstobs),
  cav_pci = msm(state ~ years, PTNUM, cav, heart, deathexact = 4, pci = 5),
  psor_free = msm(state ~ months, ptnum, psor, in_sequence(4), covariates = ~ollwsdrt + hieffusn),
  psor_constrained = msm(state ~ months, ptnum, psor, in_sequence(4),
                         covariates = ~ollwsdrt + hieffusn, constraint = tied),
  ma_free = msm(state ~ year, spell, decks, in_sequence(7), covariates = ~age10 + nhs + large,
                gen.inits = TRUE, control = list(fnscale = 6000))
)
for (name in names(cases)) {
  time <- system.time(fitted <- suppressMessages(suppressWarnings(eval(cases[[name]]))))
  cat(name, time[["user.self"]] + time[["sys.self"]], sprintf("%.4f", fitted$minus2loglik), "\n")
}
