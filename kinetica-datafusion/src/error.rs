use datafusion::error::DataFusionError;

/// Keeps the cause, so that a caller can downcast to it.
pub(crate) fn external(error: impl std::error::Error + Send + Sync + 'static) -> DataFusionError {
    DataFusionError::External(Box::new(error))
}
