namespace Belfry;

/// <summary>The few words by which metrics and traces tell refusals apart.</summary>
internal static class RefusalCause
{
    public const string Invalid = "invalid", Unauthenticated = "unauthenticated", UnknownSession = "unknown_session";
    public const string Forbidden = "forbidden", NotFound = "not_found", Timeout = "timeout", TooLarge = "too_large";
    public const string TooFast = "too_fast", TooMany = "too_many", Failed = "failed", Unavailable = "unavailable";

    public static string[] All =>
        [Invalid, Unauthenticated, UnknownSession, Forbidden, NotFound, Timeout, TooLarge, TooFast, TooMany, Failed, Unavailable];

    public static string Of(int code) => code switch
    {
        401 => Unauthenticated,
        403 => Forbidden,
        404 => NotFound,
        408 => Timeout,
        413 => TooLarge,
        429 => TooMany,
        503 => Unavailable,
        >= 500 => Failed,
        _ => Invalid,
    };
}
