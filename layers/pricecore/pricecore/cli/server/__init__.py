"""The local HTTP server: the explorer's files, and a stand-in for API Gateway in front of the same routers."""
