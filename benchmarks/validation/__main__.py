from benchmarks import validation
from benchmarks.measuring import main

main(validation)
