//! From properties to the limits on connections.

use std::time::Duration;

use kinetica_client::Pool;

use crate::Property;
use crate::property::keys::*;
use crate::settings::Values;

/// The keys of one kind of process.
pub(crate) struct PoolKeys {
    enabled: &'static Property,
    max_open: &'static Property,
    max_wait: &'static Property,
    max_idle: &'static Property,
    idle_time: &'static Property,
    lifetime: &'static Property,
}

impl PoolKeys {
    pub const DRIVER: Self = Self {
        enabled: &DRIVER_POOL,
        max_open: &DRIVER_MAX_OPEN,
        max_wait: &DRIVER_MAX_WAIT,
        max_idle: &DRIVER_MAX_IDLE,
        idle_time: &DRIVER_IDLE_TIME,
        lifetime: &DRIVER_LIFETIME,
    };
    pub const EXECUTOR: Self = Self {
        enabled: &EXECUTOR_POOL,
        max_open: &EXECUTOR_MAX_OPEN,
        max_wait: &EXECUTOR_MAX_WAIT,
        max_idle: &EXECUTOR_MAX_IDLE,
        idle_time: &EXECUTOR_IDLE_TIME,
        lifetime: &EXECUTOR_LIFETIME,
    };

    /// -1, for no limit, reads as no number.
    pub fn pool(&self, values: &Values) -> Pool {
        let time = |property| values.number(property).map(Duration::from_millis);
        let max_idle = match values.flag(self.enabled) {
            true => values.size(self.max_idle),
            false => Some(0),
        };
        let mut pool = Pool::new();
        if values.given(self.idle_time).is_some() {
            pool = pool.idle_timeout(time(self.idle_time));
        }
        if let Some(connections) = max_idle {
            pool = pool.max_idle(connections);
        }
        if let Some(connections) = values.size(self.max_open).filter(|&max| max > 0) {
            pool = pool.max_in_use(connections);
        }
        if let Some(wait) = time(self.max_wait) {
            pool = pool.max_wait(wait);
        }
        if let Some(lifetime) = time(self.lifetime).filter(|lifetime| !lifetime.is_zero()) {
            pool = pool.max_lifetime(lifetime);
        }
        pool
    }
}
