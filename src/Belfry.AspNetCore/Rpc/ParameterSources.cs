using System.Reflection;
using System.Security.Claims;
using System.Text.Json;
using System.Text.Json.Serialization.Metadata;
using Belfry.Http;

namespace Belfry.Rpc;

/// <summary>Decides where each of a handler's parameters comes from: the call, its scope, or its data.</summary>
internal static class ParameterSources
{
    public static Func<RpcCall, object?>[] Of(string method, ParameterInfo[] parameters, IServiceProvider services, JsonSerializerOptions json)
    {
        var sources = Array.ConvertAll(parameters, parameter => FromCall(parameter.ParameterType) ?? FromServices(parameter, services));
        var ofData = parameters.Where((_, index) => sources[index] is null).ToList();
        return ofData.Count <= 1
            ? Array.ConvertAll(sources, source => source ?? FromData(ofData[0], json))
            : throw new ArgumentException(
                $"The method \"{method}\" can take its data in one parameter only, but {string.Join(" and ", ofData.Select(one => one.Name))} "
                + "are not services. Put them in one record, or register the service.");
    }

    private static Func<RpcCall, object?>? FromCall(Type type) =>
        type == typeof(CancellationToken) ? call => call.CancellationToken
        : type == typeof(RpcContext) ? call => call.Context
        : type == typeof(ClaimsPrincipal) ? call => call.User
        : null;

    private static Func<RpcCall, object?>? FromServices(ParameterInfo parameter, IServiceProvider services) =>
        HandlerParameters.AsService(parameter, services) is { } service ? call => service(call.Services) : null;

    private static Func<RpcCall, object?> FromData(ParameterInfo parameter, JsonSerializerOptions json)
    {
        var type = json.GetTypeInfo(parameter.ParameterType);
        var mayBeNull = HandlerParameters.MayBeNull(parameter);
        var fallback = parameter.HasDefaultValue ? parameter.DefaultValue : null;
        return call => fallback is not null && call.Data.AsSpan().SequenceEqual("null"u8)
            ? fallback
            : Decode(call.Data, type) ?? (mayBeNull ? null : throw new RpcException("The method needs parameters", 400));
    }

    private static object? Decode(byte[] data, JsonTypeInfo type)
    {
        try
        {
            return JsonSerializer.Deserialize(data, type);
        }
        catch (JsonException error)
        {
            throw HandlerParameters.Misfit("The parameters do not fit the method", error);
        }
    }
}
