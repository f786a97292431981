//! Reading and querying.

use bytes::Bytes;

endpoint! {
    /// Reads a page of whole rows.
    GetRecords = "/get/records" {
        /// The table.
        table_name: String,
        /// How many rows to skip.
        offset: i64,
        /// The most rows to return, or [`END_OF_SET`](super::END_OF_SET). The server may send fewer.
        limit: i64,
        /// `binary` or `json`.
        encoding: String,
    }
    GetRecordsResponse {
        /// The table.
        table_name: String,
        /// Its type.
        type_name: String,
        /// The Avro schema of a row.
        type_schema: String,
        /// The rows, one Avro record each.
        records_binary: Vec<Bytes>,
        /// The rows, if JSON was asked for.
        records_json: Vec<String>,
        /// The rows in the whole result.
        total_number_of_records: i64,
        /// Whether rows follow this page.
        has_more_records: bool,
    }
}

endpoint! {
    /// Reads a page of chosen columns.
    GetRecordsByColumn = "/get/records/bycolumn" {
        /// The table.
        table_name: String,
        /// Columns or expressions, or `*`.
        column_names: Vec<String>,
        /// How many rows to skip.
        offset: i64,
        /// The most rows to return, or [`END_OF_SET`](super::END_OF_SET). The server may send fewer.
        limit: i64,
        /// `binary`, `json` or, from 7.2.3.24, `arrow`.
        encoding: String,
    }
    GetRecordsByColumnResponse {
        /// The table.
        table_name: String,
        /// The Avro schema of the column-major page.
        response_schema_str: String,
        /// The page, as column-major Avro or an Arrow IPC stream.
        binary_encoded_response: Bytes,
        /// The page, if JSON was asked for.
        json_encoded_response: String,
        /// The rows in the whole result.
        total_number_of_records: i64,
        /// Whether rows follow this page.
        has_more_records: bool,
    }
}

endpoint! {
    /// Runs a SQL statement and returns a page of its result. From 7.0.
    ExecuteSql = "/execute/sql" {
        /// The SQL.
        statement: String,
        /// How many rows to skip.
        offset: i64,
        /// The most rows to return, or [`END_OF_SET`](super::END_OF_SET). The server may send fewer.
        limit: i64,
        /// `binary`, `json` or, from 7.2.3.24, `arrow`.
        encoding: String,
        /// The Avro schema of `data`.
        request_schema_str: String,
        /// Avro records to bind to the statement.
        data: Vec<Bytes>,
    }
    ExecuteSqlResponse {
        /// Rows that the statement changed.
        count_affected: i64,
        /// The Avro schema of the column-major page.
        response_schema_str: String,
        /// The page, as column-major Avro or an Arrow IPC stream.
        binary_encoded_response: Bytes,
        /// The page, if JSON was asked for.
        json_encoded_response: String,
        /// The rows in the whole result.
        total_number_of_records: i64,
        /// Whether rows follow this page.
        has_more_records: bool,
        /// The table that holds the result, if one was made. The caller drops it.
        paging_table: String,
    }
}

endpoint! {
    /// Counts the rows that match an expression, and can keep them as a view.
    Filter = "/filter" {
        /// The table.
        table_name: String,
        /// The view to create; empty for none.
        view_name: String,
        /// The filter.
        expression: String,
    }
    FilterResponse {
        /// The rows that match.
        count: i64,
    }
}

endpoint! {
    /// Groups and aggregates, and returns a page of the groups.
    AggregateGroupBy = "/aggregate/groupby" {
        /// The table.
        table_name: String,
        /// The keys and the aggregates.
        column_names: Vec<String>,
        /// How many rows to skip.
        offset: i64,
        /// The most rows to return, or [`END_OF_SET`](super::END_OF_SET). The server may send fewer.
        limit: i64,
        /// `binary`, `json` or, from 7.2.3.24, `arrow`.
        encoding: String,
    }
    AggregateGroupByResponse {
        /// The Avro schema of the column-major page.
        response_schema_str: String,
        /// The page, as column-major Avro or an Arrow IPC stream.
        binary_encoded_response: Bytes,
        /// The page, if JSON was asked for.
        json_encoded_response: String,
        /// The rows in the whole result.
        total_number_of_records: i64,
        /// Whether rows follow this page.
        has_more_records: bool,
    }
}

endpoint! {
    /// Finds the range of a column.
    AggregateMinMax = "/aggregate/minmax" {
        /// The table.
        table_name: String,
        /// A column or expression.
        column_name: String,
    }
    AggregateMinMaxResponse {
        /// The least value.
        min: f64,
        /// The greatest value.
        max: f64,
    }
}

endpoint! {
    /// Copies chosen columns and rows into a new table.
    CreateProjection = "/create/projection" {
        /// The table to copy from.
        table_name: String,
        /// The table to create.
        projection_name: String,
        /// Columns or expressions.
        column_names: Vec<String>,
    }
    CreateProjectionResponse {
        /// The table created.
        projection_name: String,
    }
}
