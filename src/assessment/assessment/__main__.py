from assessment._cli import main

main()
