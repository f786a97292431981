//! The cluster and its users.

use std::collections::BTreeMap;

use bytes::Bytes;

use super::Options;
use crate::avro::{Decode, Malformed, decode_info};

endpoint! {
    /// Asks whether the cluster is running.
    ShowSystemStatus = "/show/system/status" {}
    ShowSystemStatusResponse {
        /// JSON text for each part of the system.
        status_map: Options,
    }
}

endpoint! {
    /// Asks for the version and configuration.
    ShowSystemProperties = "/show/system/properties" {}
    ShowSystemPropertiesResponse {
        /// The value of each property.
        property_map: Options,
    }
}

endpoint! {
    /// Asks which rank owns each shard.
    AdminShowShards = "/admin/show/shards" {}
    AdminShowShardsResponse {
        /// The version of the shard map.
        version: i64,
        /// The rank that owns each slot.
        rank: Vec<i32>,
        /// The storage unit, within that rank, of each slot.
        tom: Vec<i32>,
    }
}

endpoint! {
    /// Asks whether a user holds a permission. From 7.1.
    HasPermission = "/has/permission" {
        /// The user; empty for the one logged in.
        principal: String,
        /// The object's name.
        object: String,
        /// `table`, `schema`, `system` and so on.
        object_type: String,
        /// `read`, `insert`, `update`, `delete` and so on.
        permission: String,
    }
    HasPermissionResponse {
        /// The user.
        principal: String,
        /// The object's qualified name.
        object: String,
        /// The object's kind.
        object_type: String,
        /// The permission asked about.
        permission: String,
        /// Whether the user holds it.
        has_permission: bool,
        /// The column and row filters that come with it.
        filters: Options,
    }
}

request! {
    /// Asks for the roles and permissions of users.
    ShowSecurity = "/show/security" -> ShowSecurityResponse {
        /// The users and roles; empty for all.
        names: Vec<String>,
    }
}

response_struct! {
    ShowSecurityResponse to ShowSecurity {
        /// Whether each name is a role or a user.
        types: Options,
        /// The roles of each.
        roles: BTreeMap<String, Vec<String>>,
        /// The permissions granted directly to each.
        permissions: BTreeMap<String, Vec<Options>>,
        /// The resource group of each. It is empty before 7.0.
        resource_groups: Options,
    }
}

impl Decode for ShowSecurityResponse {
    fn decode(input: &mut Bytes) -> Result<Self, Malformed> {
        Ok(Self {
            types: Decode::decode(input)?,
            roles: Decode::decode(input)?,
            permissions: Decode::decode(input)?,
            // It came with `info`, and is as optional.
            resource_groups: decode_info(input)?,
            info: decode_info(input)?,
        })
    }
}
