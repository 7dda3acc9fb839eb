from blindtrack.cli import main

main()
