from labcell_bringup.cli import main

main()
