from cta_dist.cli.main import main

main()
