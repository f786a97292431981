//! Tests of the client against scripted replies and the mock cluster.
