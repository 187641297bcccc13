"""The local HTTP server: a stand-in for API Gateway in front of the same routers."""
