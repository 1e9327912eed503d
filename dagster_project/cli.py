from percid.cli.main import main as main
