//! Changing rows.

use std::collections::BTreeMap;

use bytes::Bytes;

use super::{Options, Properties};

endpoint! {
    /// Inserts rows. [`Client::insert_rows`](crate::Client::insert_rows) does so without copying.
    InsertRecords = "/insert/records" {
        /// The table.
        table_name: String,
        /// The rows, one Avro record each.
        list: Vec<Bytes>,
        /// The rows, one JSON object each.
        list_str: Vec<String>,
        /// `binary` for `list`, or `json` for `list_str`.
        list_encoding: String,
    }
    InsertRecordsResponse {
        /// With `return_record_ids`, the id of each row.
        record_ids: Vec<String>,
        /// Rows added.
        count_inserted: i32,
        /// Rows that replaced one with the same primary key.
        count_updated: i32,
    }
}

endpoint! {
    /// Loads the contents of a file, creating the table if it is missing. From 7.1.
    InsertRecordsFromPayload = "/insert/records/frompayload" {
        /// The table.
        table_name: String,
        /// The contents, if they are text.
        data_text: String,
        /// The contents, if they are binary.
        data_bytes: Bytes,
        /// Changes to columns, by name.
        modify_columns: BTreeMap<String, Options>,
        /// The options of [`CreateTable`](super::CreateTable), for a missing table.
        create_table_options: Options,
    }
    InsertRecordsFromPayloadResponse {
        /// The table.
        table_name: String,
        /// Its type.
        type_id: String,
        /// That type's Avro schema.
        type_definition: String,
        /// That type's label.
        type_label: String,
        /// That type's column properties.
        type_properties: Properties,
        /// Rows added.
        count_inserted: i64,
        /// Rows left out.
        count_skipped: i64,
        /// Rows that replaced one with the same primary key.
        count_updated: i64,
    }
}

endpoint! {
    /// Updates the rows that match each expression.
    UpdateRecords = "/update/records" {
        /// The table.
        table_name: String,
        /// The filters. The other lists run parallel to this one.
        expressions: Vec<String>,
        /// For each, the new values by column; `None` is null.
        new_values_maps: Vec<BTreeMap<String, Option<String>>>,
        /// For each, an Avro record to insert if nothing matches; or empty.
        records_to_insert: Vec<Bytes>,
        /// The same, as JSON.
        records_to_insert_str: Vec<String>,
        /// `binary` or `json`.
        record_encoding: String,
    }
    UpdateRecordsResponse {
        /// Rows updated in all.
        count_updated: i64,
        /// Rows updated for each expression.
        counts_updated: Vec<i64>,
        /// Rows inserted in all.
        count_inserted: i64,
        /// Rows inserted for each expression.
        counts_inserted: Vec<i64>,
    }
}

endpoint! {
    /// Deletes the rows that match any expression.
    DeleteRecords = "/delete/records" {
        /// The table.
        table_name: String,
        /// The filters; empty with `delete_all_records` or `record_id`.
        expressions: Vec<String>,
    }
    DeleteRecordsResponse {
        /// Rows deleted in all.
        count_deleted: i64,
        /// Rows deleted for each expression.
        counts_deleted: Vec<i64>,
    }
}
