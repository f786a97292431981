//! Questions about users and permissions.

use std::collections::BTreeMap;

use crate::call::Call;
use crate::error::{Result, failure, refuse};
use crate::protocol::{Reply, Request};
use crate::{Permission, User};

/// The user that a request asks about; an empty name is the caller.
fn principal<'a>(call: &Call<'a>, name: &str) -> Result<&'a User> {
    if name.is_empty() || name == call.user.name {
        return Ok(call.user);
    }
    call.user.require_unrestricted("inspect other users")?;
    let user = call
        .shared
        .settings
        .users
        .iter()
        .find(|user| user.name == name);
    user.ok_or_else(|| failure!("User '{name}' does not exist"))
}

pub(super) fn has_permission(call: &Call, request: &Request) -> Result<Reply> {
    let user = principal(call, request.text("principal"))?;
    let [object, object_type, asked] =
        ["object", "object_type", "permission"].map(|f| request.text(f));
    let table = call.qualify(object);
    let (exists, allowed) = match (object_type, asked) {
        ("table", _) => {
            let Some(permission) = Permission::ALL.into_iter().find(|p| p.name() == asked) else {
                refuse!("The mock does not implement permission '{asked}' on a table");
            };
            (
                call.shared.catalog().peek(&table).is_some(),
                user.may(permission, &table),
            )
        }
        ("schema", "admin" | "create" | "delete" | "insert" | "read" | "update") => (
            call.shared.catalog().schemas.contains(object),
            !user.restricted || (asked == "create" && user.may_create_in(object)),
        ),
        ("system", "admin" | "create" | "read" | "write") => (true, !user.restricted),
        _ => refuse!("The mock does not implement permission '{asked}' on a '{object_type}'"),
    };
    if !exists && !call.options.flag("no_error_if_not_exists")? {
        refuse!("The {object_type} '{object}' does not exist");
    }
    Ok(Reply::default()
        .with("principal", user.name.as_str())
        .with("object", object)
        .with("object_type", object_type)
        .with("permission", asked)
        .with("has_permission", exists && allowed)
        .with("filters", BTreeMap::<String, String>::new()))
}

pub(super) fn show(call: &Call, request: &Request) -> Result<Reply> {
    let (names, everyone) = (request.texts("names"), &call.shared.settings.users);
    let sees_only_itself = call.user.restricted || everyone.is_empty();
    let users: Vec<&User> = if call.options.flag("show_current_user")? {
        vec![call.user]
    } else if !names.is_empty() {
        names
            .into_iter()
            .map(|name| principal(call, name))
            .collect::<Result<_>>()?
    } else if sees_only_itself {
        vec![call.user]
    } else {
        everyone.iter().collect()
    };
    Ok(Reply::default()
        .with("types", by_name(&users, |_| "internal_user"))
        .with("roles", by_name(&users, |_| Vec::<String>::new()))
        .with("permissions", by_name(&users, permissions))
        .with(
            "resource_groups",
            by_name(&users, |_| "kinetica_default_resource_group"),
        ))
}

fn by_name<T>(users: &[&User], value: impl Fn(&User) -> T) -> BTreeMap<String, T> {
    users
        .iter()
        .map(|user| (user.name.clone(), value(user)))
        .collect()
}

fn permissions(user: &User) -> Vec<BTreeMap<&'static str, String>> {
    if !user.restricted {
        return vec![BTreeMap::from([("permission", "system_admin".into())])];
    }
    let describe = |(table, permission): &(String, Permission)| {
        let permission = format!("table_{}", permission.name());
        BTreeMap::from([("permission", permission), ("table_name", table.clone())])
    };
    let creation = |schema: &String| {
        BTreeMap::from([
            ("permission", "table_create".into()),
            ("table_name", schema.clone()),
        ])
    };
    let creations = user.creates_in.iter().map(creation);
    user.grants.iter().map(describe).chain(creations).collect()
}
