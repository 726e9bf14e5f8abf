from lifecurve.cli import main

main(prog_name="lifecurve")
