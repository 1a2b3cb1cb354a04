from jaxprot.cli._main import main

main()
