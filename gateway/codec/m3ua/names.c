#include <gsgw/m3ua.h>

#include "gateway/codec/names.h"

/* For values too far apart to index by. */
struct named_value {
    uint32_t value;
    const char *name;
};

static const char *search(const struct named_value *table, size_t count, uint32_t value)
{
    for (size_t i = 0; i < count; i++)
        if (table[i].value == value)
            return table[i].name;
    return name_or_unknown(NULL);
}

const char *gsgw_m3ua_tag_name(uint16_t tag)
{
    static const struct named_value tags[] = {
        {GSGW_M3UA_TAG_INFO_STRING, "INFO String"},
        {GSGW_M3UA_TAG_ROUTING_CONTEXT, "Routing Context"},
        {GSGW_M3UA_TAG_DIAGNOSTIC, "Diagnostic Information"},
        {GSGW_M3UA_TAG_HEARTBEAT_DATA, "Heartbeat Data"},
        {GSGW_M3UA_TAG_TRAFFIC_MODE, "Traffic Mode Type"},
        {GSGW_M3UA_TAG_ERROR_CODE, "Error Code"},
        {GSGW_M3UA_TAG_STATUS, "Status"},
        {GSGW_M3UA_TAG_ASP_IDENTIFIER, "ASP Identifier"},
        {GSGW_M3UA_TAG_AFFECTED_POINT_CODE, "Affected Point Code"},
        {GSGW_M3UA_TAG_CORRELATION_ID, "Correlation ID"},
        {GSGW_M3UA_TAG_NETWORK_APPEARANCE, "Network Appearance"},
        {GSGW_M3UA_TAG_USER_CAUSE, "User/Cause"},
        {GSGW_M3UA_TAG_CONGESTION, "Congestion Indications"},
        {GSGW_M3UA_TAG_CONCERNED_DESTINATION, "Concerned Destination"},
        {GSGW_M3UA_TAG_ROUTING_KEY, "Routing Key"},
        {GSGW_M3UA_TAG_REGISTRATION_RESULT, "Registration Result"},
        {GSGW_M3UA_TAG_DEREGISTRATION_RESULT, "Deregistration Result"},
        {GSGW_M3UA_TAG_LOCAL_KEY_IDENTIFIER, "Local Routing Key Identifier"},
        {GSGW_M3UA_TAG_DESTINATION_POINT_CODE, "Destination Point Code"},
        {GSGW_M3UA_TAG_SERVICE_INDICATORS, "Service Indicators"},
        {GSGW_M3UA_TAG_ORIGINATING_POINT_CODES, "Originating Point Code List"},
        {GSGW_M3UA_TAG_PROTOCOL_DATA, "Protocol Data"},
        {GSGW_M3UA_TAG_REGISTRATION_STATUS, "Registration Status"},
        {GSGW_M3UA_TAG_DEREGISTRATION_STATUS, "Deregistration Status"},
    };
    return search(tags, COUNT_OF(tags), tag);
}

const char *gsgw_m3ua_status_name(uint32_t status)
{
    static const struct named_value statuses[] = {
        {GSGW_M3UA_AS_INACTIVE, "AS-INACTIVE"},
        {GSGW_M3UA_AS_ACTIVE, "AS-ACTIVE"},
        {GSGW_M3UA_AS_PENDING, "AS-PENDING"},
        {GSGW_M3UA_INSUFFICIENT_ASPS, "Insufficient ASP Resources Active in AS"},
        {GSGW_M3UA_ALTERNATE_ASP_ACTIVE, "Alternate ASP Active"},
        {GSGW_M3UA_ASP_FAILURE, "ASP Failure"},
    };
    return search(statuses, COUNT_OF(statuses), status);
}

const char *gsgw_m3ua_error_name(uint32_t error)
{
    static const char *const errors[] = {
        [GSGW_M3UA_INVALID_VERSION] = "Invalid Version",
        [GSGW_M3UA_UNSUPPORTED_CLASS] = "Unsupported Message Class",
        [GSGW_M3UA_UNSUPPORTED_TYPE] = "Unsupported Message Type",
        [GSGW_M3UA_UNSUPPORTED_TRAFFIC_MODE] = "Unsupported Traffic Mode Type",
        [GSGW_M3UA_UNEXPECTED_MESSAGE] = "Unexpected Message",
        [GSGW_M3UA_PROTOCOL_ERROR] = "Protocol Error",
        [GSGW_M3UA_INVALID_STREAM] = "Invalid Stream Identifier",
        [GSGW_M3UA_MANAGEMENT_BLOCKING] = "Refused - Management Blocking",
        [GSGW_M3UA_ASP_IDENTIFIER_REQUIRED] = "ASP Identifier Required",
        [GSGW_M3UA_INVALID_ASP_IDENTIFIER] = "Invalid ASP Identifier",
        [GSGW_M3UA_INVALID_PARAMETER_VALUE] = "Invalid Parameter Value",
        [GSGW_M3UA_PARAMETER_FIELD_ERROR] = "Parameter Field Error",
        [GSGW_M3UA_UNEXPECTED_PARAMETER] = "Unexpected Parameter",
        [GSGW_M3UA_DESTINATION_STATUS_UNKNOWN] = "Destination Status Unknown",
        [GSGW_M3UA_INVALID_NETWORK_APPEARANCE] = "Invalid Network Appearance",
        [GSGW_M3UA_MISSING_PARAMETER] = "Missing Parameter",
        [GSGW_M3UA_INVALID_ROUTING_CONTEXT] = "Invalid Routing Context",
        [GSGW_M3UA_NO_CONFIGURED_AS] = "No Configured AS for ASP",
    };
    return NAME_IN(errors, error);
}

const char *gsgw_m3ua_registration_status_name(uint32_t status)
{
    static const char *const statuses[] = {
        [GSGW_M3UA_REG_OK] = "Successfully Registered",
        [GSGW_M3UA_REG_UNKNOWN] = "Unknown Error",
        [GSGW_M3UA_REG_INVALID_DPC] = "Invalid DPC",
        [GSGW_M3UA_REG_INVALID_NETWORK_APPEARANCE] = "Invalid Network Appearance",
        [GSGW_M3UA_REG_INVALID_ROUTING_KEY] = "Invalid Routing Key",
        [GSGW_M3UA_REG_PERMISSION_DENIED] = "Permission Denied",
        [GSGW_M3UA_REG_CANNOT_ROUTE_UNIQUELY] = "Cannot Support Unique Routing",
        [GSGW_M3UA_REG_NOT_PROVISIONED] = "Routing Key not Currently Provisioned",
        [GSGW_M3UA_REG_INSUFFICIENT_RESOURCES] = "Insufficient Resources",
        [GSGW_M3UA_REG_UNSUPPORTED_FIELD] = "Unsupported RK Parameter Field",
        [GSGW_M3UA_REG_UNSUPPORTED_TRAFFIC_MODE] = "Unsupported or Invalid Traffic Handling Mode",
        [GSGW_M3UA_REG_CHANGE_REFUSED] = "Routing Key Change Refused",
        [GSGW_M3UA_REG_ALREADY_REGISTERED] = "Routing Key Already Registered",
    };
    return NAME_IN(statuses, status);
}

const char *gsgw_m3ua_deregistration_status_name(uint32_t status)
{
    static const char *const statuses[] = {
        [GSGW_M3UA_DEREG_OK] = "Successfully Deregistered",
        [GSGW_M3UA_DEREG_UNKNOWN] = "Unknown Error",
        [GSGW_M3UA_DEREG_INVALID_ROUTING_CONTEXT] = "Invalid Routing Context",
        [GSGW_M3UA_DEREG_PERMISSION_DENIED] = "Permission Denied",
        [GSGW_M3UA_DEREG_NOT_REGISTERED] = "Not Registered",
        [GSGW_M3UA_DEREG_ASP_ACTIVE] = "ASP Currently Active for Routing Context",
    };
    return NAME_IN(statuses, status);
}
