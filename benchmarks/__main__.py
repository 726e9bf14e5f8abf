import benchmarks
from benchmarks.measuring import main

main(benchmarks)
