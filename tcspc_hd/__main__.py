from tcspc_hd._cli import main

main()
