from eegscreen.cli import main

main()
