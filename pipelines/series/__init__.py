"""Annual series made from raw records, between the records and a stock's inputs."""
